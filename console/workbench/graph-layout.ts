import dagre from '@dagrejs/dagre';

export interface Point {
  x: number;
  y: number;
}

/** The nodes, with their widths, and the links between them. */
export interface Outline {
  nodes: [id: string, width: number][];
  links: [from: string, to: string][];
}

export const NODE_HEIGHT = 42;

/** Left to right. Each link gets the points that lead it around the nodes in its way. */
export function layOut({ nodes, links }: Outline): { corners: Point[]; routes: Point[][] } {
  const graph = new dagre.graphlib.Graph();
  graph.setGraph({ rankdir: 'LR', nodesep: 14, ranksep: 34, edgesep: 14 });
  // By position, since a participant may be called `constructor`.
  const keys = new Map(nodes.map(([id], index) => [id, `n${index}`]));
  const keyOf = (id: string): string => keys.get(id)!;
  for (const [id, width] of nodes) graph.setNode(keyOf(id), { width, height: NODE_HEIGHT });
  // Backwards, which has dagre stack the branches in the order of the panel.
  for (const [from, to] of links.toReversed()) graph.setEdge(keyOf(from), keyOf(to), {});
  dagre.layout(graph);

  return {
    corners: nodes.map(([id, width]) => {
      const { x, y } = graph.node(keyOf(id)) as Point;
      return { x: x - width / 2, y: y - NODE_HEIGHT / 2 };
    }),
    routes: links.map(
      ([from, to]) => (graph.edge(keyOf(from), keyOf(to)) as { points: Point[] }).points,
    ),
  };
}

/** An SVG path through the points that leaves and meets each of them level. */
export function pathThrough(points: Point[]): string {
  return points
    .map(({ x, y }, index) => {
      const last = points[index - 1];
      const between = last && (last.x + x) / 2;
      return last ? `C${between},${last.y} ${between},${y} ${x},${y}` : `M${x},${y}`;
    })
    .join('');
}
