// The Prometheus text format, version 0.0.4.
import { escapeInvisible } from "../shared/escape-invisible.ts";

export const PROMETHEUS_TYPE = "text/plain; version=0.0.4; charset=utf-8";

/** Label values, a value and, in a histogram, the ending of the sample's name. */
export type Sample = [labels: string[], value: number, suffix?: string];

export interface Metric {
  name: string;
  type: "counter" | "gauge" | "histogram";
  help: string;
  labels: string[];
  samples: Sample[];
}

export function renderMetric({ name, type, help, labels, samples }: Metric): string {
  const lines = samples.map(([values, value, suffix = ""]) => {
    const pairs = values.map((text, index) => `${labels[index]}="${labelValue(text)}"`);
    return `hearthgate_${name}${suffix}${pairs.length > 0 ? `{${pairs.join(",")}}` : ""} ${value}\n`;
  });
  return `# HELP hearthgate_${name} ${help}\n# TYPE hearthgate_${name} ${type}\n${lines.join("")}`;
}

function labelValue(text: string): string {
  return escapeInvisible(text).replace(/[\\"]/g, "\\$&");
}
