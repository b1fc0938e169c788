import { Anchor, Box, Group, Spoiler, Stack, Text, Title } from '@mantine/core';
import { useDocumentTitle } from '@mantine/hooks';
import { Fragment, type CSSProperties, type ReactNode } from 'react';
import { Link } from 'react-router';

interface PageProps {
  title: string;
  /** The breadcrumb link to the list page above this page. */
  parent?: { label: string; to: string };
  badges?: ReactNode;
  description?: ReactNode;
  actions?: ReactNode;
  children: ReactNode;
}

export function Page({
  title,
  parent,
  badges,
  description,
  actions,
  children,
}: PageProps): ReactNode {
  useDocumentTitle(`${title} · Convene`);
  return (
    <Stack gap={12}>
      <header>
        <Group justify="space-between" gap={8} mih={30}>
          {/* List pages reserve less title width, so that added actions do not wrap and move the rows. */}
          <Group gap={8} wrap="nowrap" flex={parent ? '1 1 300px' : '1 1 140px'} miw={0}>
            {parent && (
              <Text fz={18} c="dimmed" flex="none">
                <Anchor component={Link} to={parent.to} inherit c="dimmed">
                  {parent.label}
                </Anchor>{' '}
                /
              </Text>
            )}
            <Title order={1} fz={18} lh={1.55} title={title} className="one-line">
              {title}
            </Title>
            {badges}
          </Group>
          <Group gap={8}>{actions}</Group>
        </Group>
        <Text component="div" c="dimmed" mih={20} lineClamp={2}>
          {description}
        </Text>
      </header>
      {children}
    </Stack>
  );
}

interface PanelProps {
  title?: string;
  aside?: ReactNode;
  /** Removes the padding, for a table or a list. Default: false. */
  flush?: boolean;
  children: ReactNode;
}

export function Panel({ title, aside, flush, children }: PanelProps): ReactNode {
  return (
    <section className="panel" aria-label={title}>
      {title && (
        <Group className="panel-head" justify="space-between" wrap="nowrap">
          <Title order={2} fz="sm" lineClamp={1}>
            {title}
          </Title>
          {aside}
        </Group>
      )}
      {flush ? (
        children
      ) : (
        <Stack gap={10} px={14} py={12} flex={1}>
          {children}
        </Stack>
      )}
    </section>
  );
}

/** Equal columns, as many as fit with at least `minWidth` pixels each. */
export function Tiles({
  minWidth,
  alignTop,
  children,
}: {
  minWidth: number;
  alignTop?: boolean;
  children: ReactNode;
}): ReactNode {
  const style = {
    '--min-width': `${minWidth}px`,
    alignItems: alignTop ? 'start' : undefined,
  } as CSSProperties;
  return (
    <div className="tiles" style={style}>
      {children}
    </div>
  );
}

/** A list of labelled values. Entries without a value are omitted. */
export function DescriptionList({
  items,
}: {
  items: [label: string, value: ReactNode][];
}): ReactNode {
  return (
    <dl className="facts">
      {items.map(
        ([label, value], index) =>
          (value || value === 0) && (
            <Fragment key={index}>
              <dt>{label}</dt>
              <dd>{value}</dd>
            </Fragment>
          ),
      )}
    </dl>
  );
}

export function StatCard({
  label,
  value,
  note,
}: {
  label: string;
  value: string;
  note?: string;
}): ReactNode {
  return (
    <Box className="panel" px={14} py={10} role="group" aria-label={label}>
      <Muted>{label}</Muted>
      <Text fz="xl" fw={600} lh={1.4}>
        {value}
      </Text>
      <Muted>{note}</Muted>
    </Box>
  );
}

export function Muted({ lines, children }: { lines?: number; children: ReactNode }): ReactNode {
  return (
    <Text size="xs" c="dimmed" lineClamp={lines}>
      {children}
    </Text>
  );
}

export function TextLink({ to, children }: { to: string; children: ReactNode }): ReactNode {
  return (
    <Anchor component={Link} to={to} inherit fw={500}>
      {children}
    </Anchor>
  );
}

/** Clips its content to `height` pixels until the user clicks "Show all". */
export function Expandable({
  height = 60,
  children,
}: {
  height?: number;
  children: ReactNode;
}): ReactNode {
  return (
    <Spoiler maxHeight={height} showLabel="Show all" hideLabel="Show less">
      {children}
    </Spoiler>
  );
}
