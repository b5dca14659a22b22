title: MC-1 fan controller
tags:
  speed: {holding: 0, unit: rpm}
  running_time: {holding: 1, unit: s, description: Time since the last start}
  target: {holding: 2, unit: rpm, writable: {min: 0, max: 1500}}
  mode:
    holding: 3
    writable: {min: 0, max: 4}
    states: {0: Stopped, 1: Slow, 2: Medium, 3: Fast, 4: Full}
  baud: {holding: 4}
