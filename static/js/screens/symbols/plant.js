// Equipment and pipes, by name. scada_web/screens/symbols/equipment.py has their keys.
import { el } from "../../dom.js";
import * as electrical from "../equipment/electrical.js";
import * as machines from "../equipment/machines.js";
import { pipe } from "../equipment/pipe.js";
import { sensor } from "../equipment/sensor.js";
import * as thermal from "../equipment/thermal.js";
import * as valves from "../equipment/valves.js";
import * as vessels from "../equipment/vessels.js";

// The style sheet comes with the drawings, so that no page can show equipment without it.
const styles = new URL("../../../css/screen-equipment.css", import.meta.url);
document.head.append(el("link", { rel: "stylesheet", href: styles.href, blocking: "render" }));

const drawings = { ...vessels, ...machines, ...valves, ...thermal, ...electrical, sensor, pipe };
const hyphenated = (name) => name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);

export const plant = Object.fromEntries(
  Object.entries(drawings).map(([name, symbol]) => [hyphenated(name), symbol]),
);
