import '@xyflow/react/dist/base.css';
import { Text, UnstyledButton } from '@mantine/core';
import { useElementSize } from '@mantine/hooks';
import {
  BaseEdge,
  Handle,
  Position,
  ReactFlow,
  type Edge,
  type EdgeProps,
  type Node,
  type NodeProps,
} from '@xyflow/react';
import { useMemo, type ReactNode } from 'react';
import { PROPOSAL } from '../../lib/run/fold-participants';
import { layoutGraph, NODE_HEIGHT, pathThrough, type GraphShape, type Point } from './graph-layout';
import type { GraphModel, Step } from './graph-model';

type StepNode = Node<{ step: Step; isSelected: boolean; onSelect: () => void }>;
type RoutedEdge = Edge<{ route: Point[] }>;

interface GraphProps {
  model: GraphModel;
  selected?: string;
  onSelect: (id: string) => void;
  animated: boolean;
}

const nodeTypes = { step: StepBox };
const edgeTypes = { routed: Route };

export function Graph({
  model: { steps, links, criticalPath: critical },
  selected,
  onSelect,
  animated,
}: GraphProps): ReactNode {
  const { ref, width } = useElementSize();
  // A string as the memo key, so that the layout reruns when the shape changes, not on each event.
  const shape = JSON.stringify({
    nodes: steps.map((step) => [step.id, widthOf(step)]),
    links,
  } satisfies GraphShape);
  const { corners, routes } = useMemo(() => layoutGraph(JSON.parse(shape) as GraphShape), [shape]);
  const indexOf = (id: string): string => String(steps.findIndex((step) => step.id === id));

  const nodes = steps.map((step, index): StepNode => {
    const size = { width: widthOf(step), height: NODE_HEIGHT };
    const data = { step, isSelected: step.id === selected, onSelect: () => onSelect(step.id) };
    return {
      id: String(index),
      type: 'step',
      position: corners[index]!,
      ...size,
      measured: size,
      data,
    };
  });
  const edges = links.map(([from, to], index): RoutedEdge => {
    const isCritical = critical.includes(from) && critical.includes(to);
    return {
      id: String(index),
      type: 'routed',
      source: indexOf(from),
      target: indexOf(to),
      ariaLabel: `From ${from} to ${to}`,
      className: isCritical ? 'critical' : undefined,
      animated: isCritical && animated,
      data: { route: routes[index]! },
    };
  });

  return (
    <div className="graph" ref={ref}>
      {width > 0 && (
        <ReactFlow
          // A new key remounts the graph, which fits the view to the new shape or size.
          key={`${width} ${shape}`}
          {...{ nodes, edges, nodeTypes, edgeTypes }}
          fitView
          fitViewOptions={{ maxZoom: 1, padding: '12px' }}
          minZoom={0.15}
          nodesDraggable={false}
          nodesConnectable={false}
          nodesFocusable={false}
          edgesFocusable={false}
          elementsSelectable={false}
          zoomOnScroll={false}
          preventScrolling={false}
        />
      )}
    </div>
  );
}

const widthOf = ({ id }: Step): number => (id === PROPOSAL ? 76 : 126);

function StepBox({ data: { step, isSelected, onSelect } }: NodeProps<StepNode>): ReactNode {
  return (
    <>
      <Handle type="target" position={Position.Left} />
      <UnstyledButton
        className="graph-node nopan"
        data-tone={step.tone}
        aria-pressed={isSelected}
        title={step.label}
        onClick={onSelect}
      >
        <Text size="xs" fw={600} truncate>
          {step.label}
        </Text>
        <Text size="xs" truncate>
          {step.note}
        </Text>
      </UnstyledButton>
      <Handle type="source" position={Position.Right} />
    </>
  );
}

function Route({ sourceX, sourceY, targetX, targetY, data }: EdgeProps<RoutedEdge>): ReactNode {
  const route = data?.route ?? [];
  // A link between neighbouring ranks has one point between its ends, and no node to go around.
  const detour = route.length > 3 ? route.slice(1, -1) : [];
  return (
    <BaseEdge
      path={pathThrough([{ x: sourceX, y: sourceY }, ...detour, { x: targetX, y: targetY }])}
    />
  );
}
