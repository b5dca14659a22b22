import * as electrical from "./electrical.js";
import * as machines from "./machines.js";
import { pipe } from "./pipe.js";
import { sensor } from "./sensor.js";
import * as thermal from "./thermal.js";
import * as valves from "./valves.js";
import * as vessels from "./vessels.js";

const drawings = { ...vessels, ...machines, ...valves, ...thermal, ...electrical, sensor, pipe };
const hyphenated = (name) => name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);

export const equipment = Object.fromEntries(
  Object.entries(drawings).map(([name, symbol]) => [hyphenated(name), symbol]),
);
