# Each shift runs until the next one starts, so Night ends at 06:00 on the day after.
title: Shifts of the week
rows: shift
shifts: {Morning: "06:00", Evening: "14:00", Night: "22:00"}
period: week
columns:
  - {tag: plc.delivered, statistic: consumption}
  - {tag: pump.frequency, statistic: running, above: 1, title: Pump}
  - {tag: sensors.input7, statistic: max}
