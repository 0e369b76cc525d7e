export const tool = (name, properties = {}, required = [], rest = {}) => ({
  type: "function",
  function: { name, parameters: { type: "object", properties, required, ...rest } },
});

const [string, integer, number, boolean] = ["string", "integer", "number", "boolean"].map((type) => ({ type }));
const closed = { additionalProperties: false };

export const TOOLS = [
  tool("read_file", { path: string, limit: integer }, ["path"], closed),
  tool("write_file", { path: string, content: string }, ["path", "content"], closed),
  tool("bash", { command: string, timeout: number, background: boolean }, ["command"]),
  tool("get_time", {}, [], closed),
  tool("list_dir", { path: string, depth: integer }),
  tool("weather.forecast", { city: string, unit: { enum: ["c", "f"] }, days: { ...integer, maximum: 7 } }, ["city"]),
  tool("createUser", { name: string, id: integer, tags: { type: "array", items: string } }, ["name"], closed),
  // As Pydantic writes a model.
  tool(
    "add_tasks",
    {
      tasks: { type: "array", items: { $ref: "#/$defs/Task" } },
      owner: { anyOf: [{ $ref: "#/$defs/Owner" }, { type: "null" }], default: null },
      note: { anyOf: [string, { type: "null" }], default: null },
      rank: { anyOf: [integer, { type: "null" }], default: null },
    },
    ["tasks"],
    {
      $defs: {
        Task: { type: "object", properties: { title: string, done: boolean, hours: number }, required: ["title"] },
        Owner: { type: "object", properties: { id: integer, zip: string }, required: ["id"] },
      },
    },
  ),
  tool("set_option", { key: string, value: { type: ["string", "number", "boolean"] }, extra: {} }, ["key"]),
];
