// Keeps pages from offering an operator what is outside their areas. It is the server that decides.
import { byId, pageData } from "./dom.js";
import { t } from "./i18n.js";

// The user's areas, and the devices and computed tags in them; null if they have no limit.
const own = byId("own-areas") ? pageData("own-areas") : null;
const owners = new Set(own?.owners);
const fold = (area) => area.toUpperCase().toLowerCase();

const isOwnArea = (area) => !own || own.areas.some((each) => fold(each) === fold(area));

/** The alarm of a line is in the areas of all its devices. */
export const alarmAreas = (alarm) => [alarm.area, ...(alarm.other_areas ?? [])];

export const isOwnAlarm = (alarm) => alarmAreas(alarm).some(isOwnArea);

/** Why these tags cannot all be written, or null if areas are no obstacle. */
export function areaRefusal(...tags) {
  if (!own || tags.every((tag) => owners.has(tag.device) || owners.has(tag.id))) return null;
  return t("You may operate only in: {areas}.", { areas: own.areas.join(", ") });
}
