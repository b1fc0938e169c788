import dagre from '@dagrejs/dagre';

export interface Point {
  x: number;
  y: number;
}

/** The nodes, with their widths, and the links between them. */
export interface GraphShape {
  nodes: [id: string, width: number][];
  links: [from: string, to: string][];
}

export const NODE_HEIGHT = 42;

/** A left-to-right layout: each node's top-left corner and each link's waypoints. */
export function layoutGraph({ nodes, links }: GraphShape): { corners: Point[]; routes: Point[][] } {
  const graph = new dagre.graphlib.Graph();
  graph.setGraph({ rankdir: 'LR', nodesep: 14, ranksep: 34, edgesep: 14 });
  // Nodes are keyed by index, because a participant's id may be `constructor`.
  const keys = new Map(nodes.map(([id], index) => [id, `n${index}`]));
  const keyOf = (id: string): string => keys.get(id)!;
  for (const [id, width] of nodes) graph.setNode(keyOf(id), { width, height: NODE_HEIGHT });
  // Adding edges in reverse makes dagre stack the branches in panel order.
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

/** A curved SVG path through the points, horizontal at each point. */
export function pathThrough(points: Point[]): string {
  return points
    .map(({ x, y }, index) => {
      const last = points[index - 1];
      const midX = last && (last.x + x) / 2;
      return last ? `C${midX},${last.y} ${midX},${y} ${x},${y}` : `M${x},${y}`;
    })
    .join('');
}
