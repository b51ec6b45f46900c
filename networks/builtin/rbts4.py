"""RBTS Bus 4: three supply points, seven feeders and 38 load points."""

import pandapower as pp

from networks.builtin.rbts import build_rbts


def build() -> pp.pandapowerNet:
    # Its published indices hold only if a main section can be isolated without the load points beside it.
    return build_rbts("rbts4", disconnects_at_both_ends=True)
