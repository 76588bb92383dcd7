import pytest


@pytest.fixture
def peer_node(ros_domain):
    """A node in the test's own process, and its executor."""
    import rclpy.executors

    context = rclpy.Context()
    context.init(args=[])
    node = rclpy.create_node("peer", context=context)
    executor = rclpy.executors.SingleThreadedExecutor(context=context)
    executor.add_node(node)
    yield node, executor
    executor.shutdown()
    node.destroy_node()
    context.shutdown()
