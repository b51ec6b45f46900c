"""What each further 200 MW of wind is worth to the IEEE Reliability Test System."""

import planner

sweep = planner.sweep("rts79-wind", {"turbines.0.count": [100, 200, 300, 400]})

print("wind MW  ELCC MW")
for point in sweep.points:
    print(f"{point.result.wind.installed_mw:7.0f}  {point.result.capacity_credit.elcc_mw:7.1f}")
