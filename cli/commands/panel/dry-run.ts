import path from 'node:path';
import { loadConfig } from '../../../lib/config';
import { contentFolders } from '../../../lib/config/paths';
import { openAgentRegistry } from '../../../lib/manifest/agent-registry';
import { ESTIMATE_METHOD, estimateCall, messageText } from '../../../lib/panel/estimate';
import { formatCost, formatUsd, knownCostOf } from '../../../lib/run/cost';
import type { JsonObject } from '../../../lib/run/json';
import {
  inputsSeenBy,
  isRemoteSeat,
  type Answer,
  type ModelSeat,
  type PanelDefinition,
  type RemoteSeat,
  type SeatDefinition,
} from '../../../lib/run/panel/definition';
import type { ToolServer } from '../../../lib/run/panel/tools';
import { openCatalog } from '../../../lib/scenario/catalog';
import { parseAnswer } from '../../../lib/scenario/panels/answer';
import { isPanelPath, loadPanel } from '../../../lib/scenario/panels/files';
import type { PromptMessage } from '../../../lib/scenario/panels/prompt';
import { applyRules } from '../../../lib/scenario/panels/rules';
import { displayPath } from '../../../lib/scenario/problem';
import { variantOf } from '../../../lib/scenario/variant';
import { ConveneError, messageOf } from '../../../lib/util/errors';
import { printable, printJson } from '../../output/terminal';
import { gatherLocalInputs } from './local-inputs';
import { modelRefusal, priceOf, type EstimatedTokens } from './models';

export interface DryRunOptions {
  inputs?: string;
  set?: string[];
  json?: boolean;
}

interface ModelPreview
  extends EstimatedTokens, Pick<ModelSeat, 'kind' | 'models' | 'settings' | 'tools'> {
  messages: PromptMessage[];
  /** Null if the price is unknown. */
  estimatedCostUsd: number | null;
}

type SeatPreview = { seat: string } & (
  | ModelPreview
  | { kind: 'rules'; answer?: Answer; error?: string }
  | { kind: 'code'; file: string; inputs: JsonObject }
  | (Pick<RemoteSeat, 'kind' | 'address' | 'headers'> & { inputs: JsonObject })
);

export async function dryRun(fileOrRef: string, options: DryRunOptions): Promise<void> {
  const folders = contentFolders(loadConfig());
  const agents = openAgentRegistry(folders.agents);
  const catalog = openCatalog({ folders, agents, cacheTtlMs: Infinity });
  const variant = isPanelPath(fileOrRef)
    ? variantOf(loadPanel(() => {}, path.resolve(fileOrRef)))
    : catalog.variant(fileOrRef);
  const panel = variant.panel?.definition;
  if (!panel) {
    const message = `${fileOrRef} is not a panel file; use convene scenario dry-run`;
    throw new ConveneError('INVALID_SCENARIO_REF', message);
  }
  const scenarioRef = variant.scenario.ref;
  const given = await gatherLocalInputs(variant.inputRules.schema.json, options);
  const { plan } = catalog.compiler()(variant, { scenarioRef, inputs: given });
  const { title, inputs, ruleAnswer } = plan.scenario;

  const seats = ruleAnswer ? [] : panel.seats.map((seat) => previewSeat(seat, panel, inputs));
  // A code seat may call models, which only running it would show. A remote seat names no price.
  const costs = seats.flatMap((seat) =>
    seat.kind === 'rules' ? [] : [seat.kind === 'model' ? seat.estimatedCostUsd : null],
  );
  const asksModel = seats.some(({ kind }) => kind === 'model');
  const cost = {
    estimatedCostUsd: costs.reduce<number>((sum, usd) => sum + (usd ?? 0), 0),
    unpricedCalls: costs.filter((usd) => usd === null).length,
  };
  const models = panel.seats.flatMap((seat) => (seat.kind === 'model' ? seat.models : []));
  const refusals = [...new Set(models.flatMap((name) => modelRefusal(name) ?? []))];
  const decidingRule = ruleAnswer && {
    number: panel.rules.findIndex((rule) => applyRules([rule], { inputs })) + 1,
    ...ruleAnswer,
  };
  if (options.json) {
    const estimate = {
      usd: knownCostOf(cost) ?? null,
      unpricedSeats: cost.unpricedCalls,
      method: asksModel ? ESTIMATE_METHOD : 'No seat names a model to ask.',
    };
    return printJson({ scenarioRef, title, inputs, rule: decidingRule, seats, estimate, refusals });
  }
  const budget =
    panel.budgetUsd === undefined ? '' : `, of a budget of ${formatUsd(panel.budgetUsd)}`;
  const blocks = [
    `${scenarioRef}: ${title}`,
    decidingRule &&
      `Rule ${decidingRule.number} decides, and no seat is asked: ${formatAnswer(decidingRule)}`,
    ...seats.map(formatSeat),
    `Estimated cost: ${formatCost(cost)}${budget}${asksModel ? `\n${ESTIMATE_METHOD}` : ''}`,
    ...refusals.map((refusal) => `A run would be refused. ${refusal}`),
  ];
  console.log(printable(blocks.filter(Boolean).join('\n\n')));
}

/** The seat's part in the first round. */
function previewSeat(seat: SeatDefinition, panel: PanelDefinition, all: JsonObject): SeatPreview {
  const { name } = seat;
  const inputs = inputsSeenBy(seat, all);
  if (seat.kind === 'code') return { seat: name, kind: 'code', file: seat.file, inputs };
  if (isRemoteSeat(seat))
    return { seat: name, kind: seat.kind, address: seat.address, headers: seat.headers, inputs };
  if (seat.kind === 'rules') {
    try {
      const answer = applyRules(seat.rules, { inputs }) ?? {
        outcome: null,
        reason: 'No rule holds.',
      };
      return { seat: name, kind: 'rules', answer: parseAnswer(panel.outcomes, answer) };
    } catch (error) {
      return { seat: name, kind: 'rules', error: messageOf(error) };
    }
  }
  const { models, settings, tools } = seat;
  const { messages, ...tokens } = estimateCall(seat, panel, all);
  const estimatedCostUsd = priceOf(models[0]!, tokens) ?? null;
  return {
    seat: name,
    kind: 'model',
    models,
    settings,
    tools,
    messages,
    ...tokens,
    estimatedCostUsd,
  };
}

function formatAnswer({ outcome, fields, reason }: Answer): string {
  return `${outcome ?? 'abstains'}${fields ? ` ${JSON.stringify(fields)}` : ''}\n${reason}`;
}

function formatServer(server: ToolServer): string {
  const place = 'url' in server ? server.url : [server.command, ...server.args].join(' ');
  return `${server.name}: ${place}${server.allow ? ` (only ${server.allow.join(', ')})` : ''}`;
}

function formatSeat(preview: SeatPreview): string {
  const heading = `== ${preview.seat}:`;
  if ('inputs' in preview) {
    const what =
      preview.kind === 'code'
        ? `${displayPath(preview.file)}, not run`
        : `${preview.kind} ${preview.address}, not asked`;
    return `${heading} ${what}, cost unknown\n-- inputs\n${JSON.stringify(preview.inputs, null, 2)}`;
  }
  if (preview.kind === 'rules')
    return `${heading} rules\n${preview.answer ? formatAnswer(preview.answer) : `absent: ${preview.error}`}`;
  const { models, settings, tools, messages, inputTokens, estimatedCostUsd: usd } = preview;
  const cost = usd === null ? 'price unknown' : formatUsd(usd);
  return [
    `${heading} ${models.join(', then ')} (about ${inputTokens} input tokens, ${cost})`,
    ...(settings ? [`-- settings\n${JSON.stringify(settings)}`] : []),
    ...(tools
      ? [
          `-- tools, not started, at most ${tools.maxCalls} calls`,
          ...tools.servers.map(formatServer),
        ]
      : []),
    ...messages.map((message) => `-- ${message.role}\n${messageText(message)}`),
  ].join('\n');
}
