"""Find the best plan, set a plan of your own beside it, and write the report."""

import planner

best = planner.run("rural41")
print(f"{best.status}: {best.annual_loss_mwh:.2f} MWh a year, down from {best.base_loss_mwh:.2f}")
for placement in best.plan:
    print(f"  bus {placement.bus}: {placement.units} × {placement.turbine}")

own = planner.evaluate("rural41", {40: 7})
print(f"All seven at bus 40: {own.annual_loss_mwh:.2f} MWh a year")
for check in own.violations:
    print(f"  {check.limit} is {check.allowed}, but {check.element} {check.index} reaches {check.value:.3f}")

planner.save(best, "out/rural41")
