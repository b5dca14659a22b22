// The page that lists the screens.
import { byId } from "../dom.js";
import { onClick } from "./buttons.js";
import { mountTree } from "./tree.js";

mountTree(byId("tree"));
onClick("screen-new", async () => (await import("./create.js")).createScreen());
