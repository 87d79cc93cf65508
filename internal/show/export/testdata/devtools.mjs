// Runs the engine of the Performance panel in Chrome's DevTools.
// usage: node devtools.mjs FOLDER tree <TRACE   prints the tree that it makes of each thread, with times in ns
//        node devtools.mjs FOLDER names         prints the names that it gives a meaning to
import fs from "node:fs";
import path from "node:path";

const [folder, task] = process.argv.slice(2);

function printNames() {
  const root = path.join(folder, "models/trace");
  const files = fs.readdirSync(root, { recursive: true }).filter((name) => name.endsWith(".js"));
  const source = files.map((name) => fs.readFileSync(path.join(root, name), "utf8")).join("\n");
  const uses = [/name [=!]== ["']([^"']+)["']/g, /["']([^"'\n]+)["'] \/\* [\w.]*Name\./g, /Name\["\w+"\] = "([^"]+)"/g];
  console.log([...new Set(uses.flatMap((use) => [...source.matchAll(use)].map((match) => match[1])))].join("\n"));
}

function printNode({ entry, depth, children }) {
  const times = [entry.ts, entry.dur ?? 0].map((microseconds) => Math.round(1000 * microseconds));
  console.log(["  ".repeat(depth + 1) + entry.name.trimEnd(), ...times, entry.args.end ?? ""].join(" ").trimEnd());
  children.forEach(printNode);
}

async function printTree() {
  globalThis.DOMRect ??= class {};
  const { TraceModel } = await import(path.join(folder, "models/trace/trace.js"));
  const model = TraceModel.Model.createWithAllHandlers();
  await model.parse(JSON.parse(fs.readFileSync(0, "utf8")).traceEvents);
  for (const { threads } of model.parsedTrace().data.Renderer.processes.values()) {
    for (const thread of threads.values()) {
      console.log(thread.name);
      thread.tree.roots.forEach(printNode);
    }
  }
}

await { names: printNames, tree: printTree }[task]();
