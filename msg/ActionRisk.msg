# What fresh rollouts showed of one action, followed by the plan found for it.
# Arrays follow Decision.channels. A loss is cost over the horizon, scaled to [0, 1].
uint8 action         # a Decision constant
uint32 rollouts
float64 value        # mean discounted reward, as a share of the most possible
float64[] cvar       # empirical CVaR of the loss
float64[] bound      # upper confidence bound on that CVaR

uint64 NO_OBJECT=18446744073709551615
uint64[] culprits    # the TrafficObject.id that caused most of the loss
