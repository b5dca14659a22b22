title: Stamping press
tags:
  move_left: {coil: 0, writable: true}
  move_right: {coil: 1, writable: true}
  stroke: {coil: 2, writable: true, description: A pulse starts one whole stroke}
  reset: {coil: 3, writable: true, description: Clears the emergency stop}
  left_limit: {discrete: 0}
  right_limit: {discrete: 1}
  at_loading: {discrete: 2}
  at_middle: {discrete: 3}
  at_press: {discrete: 4}
  emergency_stop: {discrete: 5, description: The trolley passed a limit}
  stroking: {discrete: 6}
  part_marked: {discrete: 7}
  position: {input: 0, unit: mm}
  marked: {input: 1, description: Parts marked}
