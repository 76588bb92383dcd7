"""Reading ROS 2 bags as people have them, without ROS and without changing them."""

from risk_eval.bags.bag import Bag, Message
from risk_eval.bags.decoding import DecodeError
from risk_eval.bags.storage import Topic

__all__ = ["Bag", "DecodeError", "Message", "Topic"]
