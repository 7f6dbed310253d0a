"""Every way for a six-axis arm to put its hand in one pose. The lengths are the PUMA 560's, in metres."""

import numpy as np

import hig_sym

# Denavit and Hartenberg's length, offset and twist of each link. The twist is in quarter turns.
LINKS = [(0, 0, 1), (0.4318, 0, 0), (0.0203, 0.15, -1), (0, 0.4318, 1), (0, 0, -1), (0, 0, 0)]


def hand(angles):
    pose = np.eye(4)
    for angle, (length, offset, twist) in zip(angles, LINKS, strict=True):
        c, s, flat = np.cos(angle), np.sin(angle), 1 - abs(twist)
        link = [[c, -s * flat, s * twist, length * c], [s, c * flat, -c * twist, length * s]]
        pose = pose @ np.array([*link, [0, twist, flat, offset], [0, 0, 0, 1]])
    return pose


goal = hand([0.3, -0.6, 0.4, 0.9, 0.7, -1.1])


def turn(angles):
    """From the goal's orientation to the hand's."""
    return hand(angles)[:3, :3] @ goal[:3, :3].T


def misses(angles):
    """Three equations for the place, and three that leave no turn but by 0 or 180 degrees."""
    skew = turn(angles) - turn(angles).T
    return [*(hand(angles) - goal)[:3, 3], skew[0, 1], skew[0, 2], skew[1, 2]]


def is_upright(angles):
    return np.trace(turn(angles)) >= 1


poses = hig_sym.roots(misses, [("-pi", "pi")] * 6, subject_to=[is_upright])
print(poses)
