# A row for each hour. Made for each day a quarter of an hour after midnight, and kept.
title: Station day
rows: hourly
schedule: true
columns:
  - {tag: plc.delivered, statistic: consumption}
  - {tag: pump.frequency, statistic: running, above: 1, title: Pump}
  - {tag: sensors.input3, statistic: mean}
  - {tag: sensors.input1, statistic: min}
  - {tag: sensors.input1, statistic: max}
