export { printTurn, printTurnWithoutIds } from "../shared/print-turn.ts";
