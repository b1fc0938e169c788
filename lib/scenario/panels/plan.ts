// A panel as a scenario, and what compiling adds to that scenario's plan.
import { MAX_TTL_MS } from '../../run/descriptor';
import type { JsonObject } from '../../run/json';
import { DEFAULT_POLICY } from '../../run/observation';
import { CHAIR, type PanelDefinition, type SeatDefinition } from '../../run/panel/definition';
import type { ScenarioPlan } from '../../run/plan';
import { durationMs } from '../../util/duration';
import { ConveneError, messageOf } from '../../util/errors';
import { shorten } from '../../util/text';
import { API_VERSION, type Participant, type ScenarioFile } from '../format';
import { parseAnswer, wellFormed } from './answer';
import { celEvaluator } from './cel';
import type { Panel } from './define';
import { policyFor } from './policy';
import { applyRules, fillText } from './rules';

export const PANELS_PACK = 'panels';
export const PANEL_VERSION = '1.0.0';

/** No manifest has this id: the worker fills a panel's seats itself. */
const AGENT_REF = 'built-in';
/** Time for the session to open, and for the vote and the Commitment. */
const TTL_MARGIN_MS = 10 * 60_000;
/** A review suspends the session. This covers an outage at its end, and other suspensions. */
const SUSPENSION_MARGIN_MS = durationMs('30d');
const MAX_TITLE_CHARS = 200;

export const panelRef = (name: string): string => `${PANELS_PACK}/${name}@${PANEL_VERSION}`;

export function scenarioOf(name: string, panel: PanelDefinition, schema: JsonObject): ScenarioFile {
  const words = name.replace(/[-_]+/g, ' ');
  const chair = { id: CHAIR, role: CHAIR, agentRef: AGENT_REF };
  return {
    apiVersion: API_VERSION,
    kind: 'ScenarioVersion',
    metadata: {
      pack: PANELS_PACK,
      scenario: name,
      version: PANEL_VERSION,
      name: words.replace(/^./u, (letter) => letter.toUpperCase()),
      summary: panel.question,
    },
    spec: {
      inputs: { schema },
      launch: {
        modeName: 'macp.mode.decision.v1',
        modeVersion: '1.0.0',
        configurationVersion: 'config.default',
        policyVersion: policyFor(panel).policyId,
        ttlMs: ttlOf(panel),
        maxSuspendMs: panel.review && panel.review.withinMs + SUSPENSION_MARGIN_MS,
        initiatorParticipantId: CHAIR,
        participants: [...panel.seats.map(participantOf), chair],
      },
      outputs: { expectedDecisionKinds: panel.outcomes.map((outcome) => outcome.name) },
    },
  };
}

function participantOf(seat: SeatDefinition): Participant {
  const description = seat.kind === 'model' ? seat.models.join(', then ') : undefined;
  return { id: seat.name, role: seat.kind, agentRef: AGENT_REF, description };
}

/** Long enough for every model of every seat to run out its time in every round. */
function ttlOf({ seats, review, decide: { rounds, ask } }: PanelDefinition): number {
  // An outage just before the session is suspended, or after it is resumed, must not lose the review.
  if (review) return MAX_TTL_MS;
  const times = seats.map(
    (seat) => seat.timeoutMs * (seat.kind === 'model' ? seat.models.length : 1),
  );
  const roundMs = ask === 'as-needed' ? times.reduce((a, b) => a + b) : Math.max(...times);
  return Math.min(rounds * roundMs + TTL_MARGIN_MS, MAX_TTL_MS);
}

interface PanelCase extends Pick<ScenarioPlan, 'ruleAnswer'> {
  title?: string;
  policyVersion: string;
}

/** What depends on the inputs: the title, and whether a rule decides. */
export function openCase({ definition, title }: Panel, inputs: JsonObject): PanelCase {
  const ruleAnswer = answerByRule(definition, inputs);
  return {
    title: title && renderTitle(title, inputs),
    ruleAnswer,
    // A rule decides without votes, which the panel's own policy would refuse.
    policyVersion: ruleAnswer ? DEFAULT_POLICY : policyFor(definition).policyId,
  };
}

function answerByRule(
  { rules, outcomes }: PanelDefinition,
  inputs: JsonObject,
): ScenarioPlan['ruleAnswer'] {
  const answer = applyRules(rules, { inputs });
  if (!answer) return undefined;
  try {
    // Loading refuses a top-level rule that abstains.
    return parseAnswer(outcomes, answer) as ScenarioPlan['ruleAnswer'];
  } catch (cause) {
    const message = `a rule chose "${answer.outcome}", but its ${messageOf(cause)}`;
    throw new ConveneError('COMPILATION_ERROR', message, { cause });
  }
}

/** A title must not fail a run, so a part without a value, such as an absent input, is left out. */
function renderTitle(template: string, inputs: JsonObject): string | undefined {
  const evaluate = celEvaluator({ inputs });
  const text = fillText(template, (source) => {
    try {
      return evaluate(source) ?? '';
    } catch {
      return '';
    }
  });
  const line = text.replace(/[\s\p{Cc}]+/gu, ' ').trim();
  return wellFormed(shorten(line, MAX_TITLE_CHARS)) || undefined;
}
