title: Shifts
rows: shift
shifts: {Day: "06:00", Night: "18:00"}
period: week
columns:
  - {tag: pump.speed, statistic: max}
