import { byId } from "../dom.js";
import { bindReplacementButtons } from "../replacements.js";

byId("print").addEventListener("click", () => window.print());
bindReplacementButtons();
