import type { RequestHandler } from 'express';
import {
  collectDefaultMetrics,
  Counter,
  Gauge,
  Histogram,
  Registry,
  type Metric,
} from 'prom-client';
import { DELIVERY_KINDS, FAILING_STATUSES } from '../lib/run/record';
import type { Services } from '../lib/services';
import { countFailingDeliveries } from '../lib/store/failing-deliveries';
import { countActiveRuns } from '../lib/store/runs/count';
import type { Tables } from '../lib/store/tables';
import { DURATION_BOUNDS_MS, readDurations } from '../lib/store/totals/durations';
import { runCheck, checkRuntime, checkTemporal } from './health-checks';
import { route, routePathOf, type Route } from './http/route';

/** The name, the column that is summed, and the help text. */
const USAGE_COUNTERS = [
  ['macp_model_calls_total', 'model_calls', 'Answered model calls of ended runs.'],
  ['macp_model_unpriced_calls_total', 'unpriced_calls', 'Those calls whose price is unknown.'],
  ['macp_model_tokens_total', 'total_tokens', 'Tokens that ended runs used.'],
  ['macp_model_cost_usd_total', 'cost_usd', 'Dollars that ended runs spent on priced calls.'],
] as const;

/** Run metrics come from the store, so they cover all workers and not only this process. */
export function createMetrics(services: Services): { timeRequests: RequestHandler; route: Route } {
  const processRegistry = new Registry();
  collectDefaultMetrics({ register: processRegistry, eventLoopMonitoringPrecision: 100 });
  const requests = new Histogram({
    name: 'http_request_duration_seconds',
    help: 'How long this process took to answer.',
    labelNames: ['method', 'route', 'status_code'],
    registers: [processRegistry],
  });

  return {
    timeRequests(req, res, next) {
      const end = requests.startTimer();
      res.once('finish', () => {
        end({ method: req.method, route: routePathOf(req) ?? 'none', status_code: res.statusCode });
      });
      next();
    },
    route: route({
      method: 'get',
      path: '/metrics',
      summary: 'Publish metrics for Prometheus',
      produces: 'text/plain',
      async handle({ res }) {
        const registry = Registry.merge([await collectStackMetrics(services), processRegistry]);
        res.set('content-type', registry.contentType).end(await registry.metrics());
      },
    }),
  };
}

async function collectStackMetrics(services: Services): Promise<Registry> {
  const { store, runtime } = services;
  const [stored, temporal, runtimeHealth] = await Promise.all([
    runCheck(
      store.backend.label,
      Promise.all([readDurations(store), countActiveRuns(store), countFailingDeliveries(store)]),
    ),
    checkTemporal(services),
    checkRuntime(services),
  ]);
  const registry = new Registry();
  const gauge = (name: string, help: string, ...labelNames: string[]) =>
    new Gauge({ name, help, labelNames, registers: [registry] });

  const up = gauge('macp_dependency_up', 'Whether a dependency answers.', 'dependency');
  up.labels('database').set(Number(!stored.problem));
  up.labels('temporal').set(Number(!temporal.problem));
  up.labels('runtime').set(Number(runtimeHealth.ok));
  gauge('macp_workers', 'Workers that poll for runs.').set(temporal.value ?? 0);
  gauge('macp_circuit_breaker_open', "Whether this process's breaker holds calls back.").set(
    Number(runtime.breaker.state() !== 'CLOSED'),
  );
  if (!stored.value) return registry;

  const [durations, activeRuns, failingDeliveries] = stored.value;
  const active = gauge('macp_active_runs', 'Runs that have not ended.', 'status');
  for (const [status, runs] of activeRuns) active.labels(status).set(runs);
  const failing = gauge(
    'macp_failing_deliveries',
    'Actions, notifications and webhook deliveries whose latest attempt failed.',
    'kind',
    'status',
  );
  for (const kind of DELIVERY_KINDS)
    for (const status of FAILING_STATUSES) failing.labels(kind, status).set(0);
  for (const { kind, status, count } of failingDeliveries) failing.labels(kind, status).set(count);
  registry.registerMetric(durationHistogram(durations));
  for (const [name, column, help] of USAGE_COUNTERS) {
    const counter = new Counter({ name, help, registers: [registry] });
    for (const row of durations) counter.inc(row[column]);
  }
  return registry;
}

/** Built by hand, because prom-client's Histogram cannot take counts that are already bucketed. */
function durationHistogram(rows: Tables['run_durations'][]): Metric {
  const name = 'macp_run_duration_seconds';
  const series = new Map(rows.map((row) => [`${row.status} ${row.mode_name}`, row]));
  const values = [...series.values()].flatMap(({ status, mode_name }) => {
    const labels = { terminal_status: status, mode_name };
    const sum = (column: 'runs' | 'total_ms', upTo = Infinity): number =>
      rows
        .filter((row) => row.status === status && row.mode_name === mode_name)
        .reduce((total, row) => total + (row.up_to_ms <= upTo ? row[column] : 0), 0);
    return [
      ...[...DURATION_BOUNDS_MS, Infinity].map((bound) => ({
        metricName: `${name}_bucket`,
        labels: { le: bound === Infinity ? '+Inf' : bound / 1000, ...labels },
        value: sum('runs', bound),
      })),
      { metricName: `${name}_sum`, labels, value: sum('total_ms') / 1000 },
      { metricName: `${name}_count`, labels, value: sum('runs') },
    ];
  });
  const help = "From a run's creation to its end, over all workers.";
  return { name, get: () => ({ name, help, type: 'histogram', values }) } as unknown as Metric;
}
