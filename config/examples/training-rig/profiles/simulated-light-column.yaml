title: Light column
tags:
  red: {coil: 0, writable: true}
  yellow: {coil: 1, writable: true}
  green: {coil: 2, writable: true}
  start_button: {discrete: 0, description: Starts the traffic light}
  standby_button: {discrete: 1}
  mode:
    holding: 0
    writable: {min: 0, max: 2}
    states: {0: Manual, 1: Traffic light, 2: Standby}
