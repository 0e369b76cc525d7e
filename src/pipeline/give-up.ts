export { wasNeverInPlay } from "../shared/attempts.ts";
