# What fresh rollouts showed of one action, followed by the plan found for it.
# Arrays follow Decision.channels. A loss is the cost of what is certified, scaled to [0, 1]: of the
# commitment, or with `certify: horizon` of the whole plan.
uint8 action         # a Decision constant
uint32 rollouts      # how many fresh rollouts the figures come from
float64 value        # mean discounted reward, as a share of the most possible
float64[] cvar       # empirical CVaR of the loss
float64[] bound      # upper confidence bound on that CVaR

uint64 NO_OBJECT=18446744073709551615
uint64[] culprits    # the TrafficObject.id that caused most of the loss
