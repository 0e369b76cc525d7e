import { expect, test } from "vitest";
import { guardFor, judge, outcome, untouched } from "./support/judge.ts";

const schema = {
  type: "object",
  properties: { city: { type: "string" }, people: { type: "integer" } },
  required: ["city"],
  additionalProperties: false,
};
const asking = { tools: undefined, response_format: { type: "json_schema", json_schema: { name: "place", schema } } };
const anyObject = { tools: undefined, response_format: { type: "json_object" } };
const ANSWER = '{"city":"Oslo","people":7}';

test.each([
  `\`\`\`json\n${ANSWER}\n\`\`\``,
  `Here is the JSON:\n\n\`\`\`json\n${ANSWER}\n\`\`\`\n\nAnything else?`,
  `Sure! ${ANSWER}`,
  `They want {a city}.</think>\n${ANSWER}`,
  `${ANSWER}\nI hope that helps.`,
  "{'city': 'Oslo', 'people': '7',}",
  JSON.stringify(ANSWER),
])("the answer %j is repaired", (text) => {
  expect(outcome(text, asking)).toEqual({ text: ANSWER, calls: [] });
});

test.each([
  "",
  "Oslo has 7 people.",
  '{"city": "Os',
  '{"town": "Oslo"}',
  `${ANSWER}\n{"city": "Bergen"}`,
  `[${ANSWER}]`,
  { text: ANSWER, finish: "length" },
])("the answer %j is asked for again", (answer) => {
  expect(judge(answer, asking)).toMatchObject({ kind: "reject", correction: expect.stringContaining('"city"') });
});

test("a valid answer passes byte for byte, and is held until it is judged", () => {
  const text = ' { "city": "007" }\n';
  expect(judge(text, asking)).toEqual(untouched(text));
  expect(guardFor(asking).gate().text(text)).toBe("");
});

test("json_object takes any object and nothing else", () => {
  const kinds = ['{"a": "1"}', "[1]", "12", "I cannot fill in {}"].map((text) => judge(text, anyObject).kind);
  expect(kinds).toEqual(["accept", "reject", "reject", "reject"]);
});

test("a tool call may stand in for the answer", () => {
  expect(outcome("[get_time()]", { response_format: asking.response_format })).toEqual({
    text: "",
    calls: [["get_time", {}]],
  });
});
