"""How the loss falls as more wind is allowed."""

import planner

if __name__ == "__main__":  # needed as soon as you pass workers=2 or more
    sweep = planner.sweep("rural41-published", {"siting.max_penetration": [0.05, 0.15, 0.30]})
    print("limit  MWh a year    MW")
    for point in sweep.points:
        limit, result = point.values["siting.max_penetration"], point.result
        print(f"{limit:5.2f} {result.annual_loss_mwh:10.2f} {result.installed_mw:6.1f}")
