// Equipment and pipes, by name. scada_web/screens/equipment.py has their keys.
import { heater, pump, valve } from "./equipment.js";
import { pipe } from "./pipe.js";
import { sensor } from "./readings.js";
import { tank } from "./tank.js";

export const plant = { tank, pump, valve, heater, sensor, pipe };
