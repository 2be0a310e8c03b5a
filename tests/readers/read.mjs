// Opens a file with its real reader, and writes what that reader sees as JSON:
//   node read.mjs trace|snapshot FILE RESULT
import fs from 'node:fs';

async function readTrace(file) {
  const {analyzeTrace} = await import('@paulirish/trace_engine/analyze-trace.mjs');
  const {parsedTrace} = await analyzeTrace(file);
  const describe = (node) => ({
    name: node.entry.name,
    category: node.entry.cat,
    children: node.children.map(describe),
  });
  return [...parsedTrace.data.Renderer.processes.values()].flatMap((process) =>
    [...process.threads.values()].map((thread) => ({
      name: thread.name,
      roots: [...(thread.tree?.roots ?? [])].map(describe),
    })),
  );
}

async function readSnapshot(file) {
  const {default: memlab} = await import('@memlab/heap-analysis');
  const nodes = [];
  (await memlab.getFullHeapFromFile(file)).nodes.forEach((node) => {
    nodes.push({
      id: node.id,
      name: node.name,
      size: node.self_size,
      retained: node.retainedSize,
      dominator: node.dominatorNode?.id,
      edges: node.references.map((edge) => [edge.type, edge.name_or_index, edge.toNode.id]),
    });
  });
  return nodes;
}

const [format, file, result] = process.argv.slice(2);
const read = {trace: readTrace, snapshot: readSnapshot}[format];
fs.writeFileSync(result, JSON.stringify(await read(file)));
