"""RBTS Bus 2: one supply point, four feeders and 22 load points."""

import pandapower as pp

from networks.builtin.rbts import build_rbts


def build() -> pp.pandapowerNet:
    # Its published indices hold only with a single disconnect, at the sending end of each main section.
    return build_rbts("rbts2", disconnects_at_both_ends=False)
