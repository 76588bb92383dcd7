# One tick's answer. header.stamp is the tick's time; header.frame_id is the map frame.
std_msgs/Header header

uint8 LANE_LEFT=0
uint8 IDLE=1
uint8 LANE_RIGHT=2
uint8 FASTER=3
uint8 SLOWER=4
uint8 action

uint8 CERTIFIED=0    # a valid bound from fresh rollouts is within every threshold
uint8 UNCERTIFIED=1  # the planner chose, but cannot vouch for the choice
uint8 FALLBACK=2     # no search was possible: slow down
uint8 status
string reason        # why the decision is not CERTIFIED

# Follow these. They are absolute, so a repeated or lost message does no harm.
int64 NO_LANE=-1     # keep the present lane
int64 target_lane    # a Lane.id
float64 target_speed # [m/s]
bool followed        # false if the vehicle was seen not to follow the previous decision

string[] channels    # names of the cost channels: the order of every per-channel array
float64[] thresholds # the most CVaR that each channel may have
float64 alpha        # CVaR is the mean of the worst 1 - alpha of outcomes
float64 delta        # chance that any bound in this message is too low
ActionRisk[] risks   # one for each action that was available

builtin_interfaces/Time input_stamp    # the time of the scene that was planned on, or else the present
builtin_interfaces/Time ego_stamp      # the stamps of the two messages behind that scene
builtin_interfaces/Time traffic_stamp

string algorithm         # the parameter of that name
uint64 seed              # seed and the two counts repeat the search exactly
uint32 rollouts          # all rollouts
uint32 search_rollouts   # those of them that grew the tree
uint64 simulated_steps
float64 planning_time    # [s], on a steady clock
