import { Box, Checkbox, Group, Stack, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Approval } from '../../lib/approvals/approval';
import { REFRESH_MS, useApi } from '../data/api';
import { usePaging, useUrlState } from '../data/url-state';
import { Pager } from '../ui/data-table';
import { formatDateTime, formatPercent, shortId } from '../ui/format';
import { Expandable, Muted, Page, Panel, TextLink, Tiles } from '../ui/layout';
import { RunInputs } from '../ui/run-inputs';
import { Empty, Loaded } from '../ui/states';
import { ModeTag, Status } from '../ui/tag';
import { SeatList } from '../workbench/seats';
import { BallotForm } from './ballot-form';
import { PanelChoice, ReviewForm } from './review-form';

export function Component(): ReactNode {
  const paging = usePaging(10);
  const [{ mine }, change] = useUrlState('mine');
  const approvals = useApi('GET /approvals', {
    query: { mine, ...paging.query },
    every: REFRESH_MS,
  });
  return (
    <Page
      title="Approvals"
      description="Runs that wait for a person's review or ballot, the longest wait first."
      actions={
        <Checkbox
          label="Only those open to me"
          checked={!!mine}
          onChange={({ target }) => change({ mine: target.checked ? 'true' : undefined })}
        />
      }
    >
      <Loaded query={approvals}>
        {({ data, total }) => (
          <>
            {total === 0 && (
              <Panel>
                <Empty title="Nothing waits for a person">
                  A run appears here when its panel file asks for a review, or when a participant
                  with “agentRef: human” is asked for a ballot.
                </Empty>
              </Panel>
            )}
            {data.map((approval) => (
              <ApprovalCard
                key={`${approval.runId} ${approval.participantId}`}
                approval={approval}
              />
            ))}
            <Pager paging={paging} total={total} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

function ApprovalCard({ approval }: { approval: Approval }): ReactNode {
  const { runId, runLabel, title, displayName, participantId, requestedAt, review } = approval;
  const aside = (
    <Text size="xs" c="dimmed" flex="none">
      <ModeTag mode={approval.mode} /> Asked {formatDateTime(requestedAt)} ·{' '}
      <TextLink to={`/runs/${runId}`}>Run {shortId(runId)}</TextLink>
    </Text>
  );
  const asked = review ? 'Review' : (displayName ?? participantId);
  return (
    <Panel title={`${runLabel ?? title} · ${asked}`} aside={aside}>
      <Tiles minWidth={340} alignTop>
        <Stack gap={8} pr="md">
          {review ? (
            <>
              <Text>{review.question}</Text>
              <PanelChoice panel={review.panel} />
              <SeatList results={review.panel.seats} />
            </>
          ) : (
            <Statements statements={approval.statements} />
          )}
        </Stack>
        <Stack gap={14}>
          <RunInputs inputs={approval.inputs} />
          {review ? (
            <ReviewForm review={review} canAnswer={approval.canVote} />
          ) : (
            <BallotForm approval={approval} />
          )}
        </Stack>
      </Tiles>
    </Panel>
  );
}

function Statements({ statements }: Pick<Approval, 'statements'>): ReactNode {
  return statements.map(({ participantId, messageType, action, confidence, reasons }, index) => (
    <Box key={index}>
      <Group gap={8}>
        <Text fw={600}>{participantId}</Text>
        <Muted>{messageType}</Muted>
        {action !== messageType && <Status value={action} />}
        {messageType === 'Evaluation' && <Muted>{formatPercent(confidence)} sure</Muted>}
      </Group>
      <Expandable>
        <Muted>{reasons.join('; ')}</Muted>
      </Expandable>
    </Box>
  ));
}
