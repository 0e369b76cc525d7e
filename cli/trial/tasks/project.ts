// A folder of files in memory, with the tools that coding agents have.
import { includesText, object, type SimulatedTool, type Simulation, TEXT } from "./task.ts";

export type Files = Record<string, string>;

const PATH = { type: "string", description: "Relative to the project's root" };

export function project(initial: Files, passed: (files: Files, answer: string, calls: number) => boolean): Simulation {
  const files = new Map(Object.entries(initial));
  return { tools: fileTools(files), passed: (answer, calls) => passed(Object.fromEntries(files), answer, calls) };
}

function fileTools(files: Map<string, string>): SimulatedTool[] {
  const key = (path: string) => path.replace(/^\.?\//, "");
  const missing = (path: string) => `Error: there is no file ${path}.`;
  return [
    {
      name: "list_files",
      description: "List every file in the project.",
      parameters: object({}),
      run: () => [...files.keys()].join("\n"),
    },
    {
      name: "read_file",
      description: "Read a file.",
      parameters: object({ path: PATH }),
      run: ({ path }: { path: string }) => files.get(key(path)) ?? missing(path),
    },
    {
      name: "search",
      description: "Find the lines that contain a text, in all files. The text is not a pattern.",
      parameters: object({ text: TEXT }),
      run({ text }: { text: string }) {
        const found = [...files].flatMap(([path, content]) =>
          content.split("\n").flatMap((line, at) => (includesText(line, text) ? [`${path}:${at + 1}: ${line}`] : [])),
        );
        return found.join("\n") || "No line contains that text.";
      },
    },
    {
      name: "write_file",
      description: "Create a file, or replace all of its content.",
      parameters: object({ path: PATH, content: TEXT }),
      run({ path, content }: { path: string; content: string }) {
        files.set(key(path), content);
        return `Wrote ${path}.`;
      },
    },
    {
      name: "edit_file",
      description: "Replace a text that occurs exactly once in a file.",
      parameters: object({ path: PATH, old_text: TEXT, new_text: TEXT }),
      run({ path, old_text, new_text }: { path: string; old_text: string; new_text: string }) {
        const parts = files.get(key(path))?.split(old_text);
        if (!parts) return missing(path);
        if (parts.length !== 2) return `Error: old_text occurs ${parts.length - 1} times in ${path}, not once.`;
        files.set(key(path), parts.join(new_text));
        return `Edited ${path}.`;
      },
    },
  ];
}
