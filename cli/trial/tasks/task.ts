import type { JsonObject } from "../../../src/shared/json.ts";

export interface Task {
  id: string;
  prompt: string;
  /** A fresh state for one run. */
  start(): Simulation;
}

export interface Simulation {
  tools: SimulatedTool[];
  /** Judges the state that the calls have left, and the model's last words. */
  passed(answer: string, calls: number): boolean;
}

/** It changes only values in memory. Its arguments are data: they are never run, nor used as a path or a pattern. */
export interface SimulatedTool {
  name: string;
  description: string;
  parameters: JsonObject;
  /** Gets arguments that fit `parameters`. A result that is not text is sent as JSON. */
  run(args: never): unknown;
}

export const TEXT = { type: "string" };
export const INTEGER = { type: "integer" };

/** An object's schema. Every property is required, unless it is named in `optional`. */
export function object(properties: Record<string, JsonObject>, optional: string[] = []): JsonObject {
  const required = Object.keys(properties).filter((name) => !optional.includes(name));
  return { type: "object", properties, required };
}

export const includesText = (text: string, part: string) => text.toLowerCase().includes(part.trim().toLowerCase());

/** Whether the answer has this number, with or without a separator of thousands. */
export function hasNumber(answer: string, number: number): boolean {
  const written = answer.match(/\d{1,3}(?:[, \u202f]\d{3}(?!\d))+(?:\.\d+)?|\d+(?:\.\d+)*/g) ?? [];
  return written.some((text) => Number(text.replace(/[^\d.]/g, "")) === number);
}
