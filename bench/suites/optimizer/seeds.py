"""The people and messages that interactive reads start from."""

import numpy as np
from scipy.sparse.csgraph import shortest_path

from ...data.community import COMMENT, POST
from ...data.dataset import Dataset

FRIEND_QUANTILES = (0.3, 0.5, 0.7, 0.85, 0.97)


def seeds(network: Dataset) -> list[dict[str, int]]:
    """Each has a `person`, a `stranger` two or three friendships away, and a `message`."""
    knows = next(edges for edges in network.edges if edges.type == "KNOWS")
    friends = network.matrix(knows) + network.matrix(knows).T
    by_friends = np.argsort(friends.sum(axis=1), kind="stable")
    replies = [edges for edges in network.edges if edges.type == "REPLY_OF"]
    answered = {e.target_label: network.nodes[e.target_label]["id"][e.targets] for e in replies}

    chosen = []
    for number, quantile in enumerate(FRIEND_QUANTILES):
        person = int(by_friends[int(quantile * len(by_friends))])
        distances = shortest_path(friends, unweighted=True, indices=person)
        strangers = np.flatnonzero(distances == min(2 + number % 2, distances.max()))
        messages = answered[COMMENT if number % 2 else POST]
        chosen.append(
            {
                "person": person,
                "stranger": int(strangers[len(strangers) // 2]),
                "message": int(messages[int(quantile * len(messages))]),
            }
        )
    return chosen
