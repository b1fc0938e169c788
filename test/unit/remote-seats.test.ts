import { waitsAfter } from '../../lib/run/model-waits';
import { changeSeats } from '../../lib/scenario/panels/seat-changes';
import { exportedHeader } from '../../lib/session/seal/parts';
import { panelProject, panelYaml } from '../support/panel-files';

const URL = 'https://risk.example.com/answer';
const projectOf = (a: object) => panelProject(panelYaml({ seats: { a } }));

test.each<[object, string]>([
  [{ http: 'risk.example.com' }, 'error: http must be an http:// or https:// URL'],
  [{ a2a: 'https://me:pw@example.com' }, 'error: a2a must hold no user name or password'],
  [{ http: `${URL}/{{ inputs.n }}` }, 'error: http cannot hold {{ }}'],
  [{ http: '$RISK_URL' }, 'must write a variable as ${NAME}'],
  [{ arp: URL }, 'error: arp must be a DID'],
  [{ arp: 'did:web:a.example', headers: { a: 'b' } }, '"headers" is for an http or a2a seat'],
  [{ http: URL, a2a: URL }, 'has both "http" and "a2a"'],
  [{ http: URL, prompt: 'Hi' }, '"prompt" is for a model seat'],
  [{ http: URL, headers: { 'Idempotency-Key': 'k' } }, 'Convene sets Idempotency-Key itself'],
  [{ http: URL, headers: { 'X-Convene-Mode': 'live' } }, 'sets the header x-convene-mode itself'],
  [{ http: URL, headers: { a: '{{ inputs.n }}' } }, 'error: headers cannot hold {{ }}'],
  [{ http: URL, headers: { authorization: 'Bearer k' } }, 'warning: authorization is stored'],
])('%j is reported', (seat, problem) => {
  expect(projectOf(seat).problems()).toEqual([expect.stringContaining(problem)]);
});

test.each([{ http: '${RISK}/a?k=${KEY}' }, { a2a: URL }, { arp: 'did:web:localhost%3A8080' }])(
  '%j is valid',
  (seat) => expect(projectOf(seat).problems()).toEqual([]),
);

describe('a pinned seat', () => {
  const planOf = () => projectOf({ http: URL, headers: { tenant: 'north' } }).compile({ n: 1 });
  const change = (seats: any) =>
    changeSeats({ definition: planOf().scenario.panel! } as any, seats, { type: 'object' });

  test('keeps its address in a fork', () => {
    expect(change({ a: { weight: 2 } }).definition.seats[1]).toMatchObject({
      ...{ kind: 'http', weight: 2, address: URL, headers: { tenant: 'north' } },
    });
  });

  test.each([
    { a: { http: 'https://other.example.com' } },
    { a: { http: null, a2a: URL } },
    { a: { headers: { key: '${OPENAI_API_KEY}' } } },
    { a: { headers: null } },
    { b: { http: URL } },
    { b: { arp: 'did:web:a.example' } },
  ])('cannot be changed by %j', (seats) => {
    expect(() => change(seats)).toThrow('only in a panel file');
  });

  test('is exported without its address and headers', () => {
    const exported = JSON.stringify(exportedHeader({ plan: planOf() } as never));
    expect(exported).not.toMatch(/risk\.example|north/);
  });
});

test("a remote seat's wait is replaced by the next, and ends with its answer or the count", () => {
  const after = (...events: [string, string?, string?][]) =>
    events
      .reduce<ReturnType<typeof waitsAfter>>(
        (waits, [type, participantId, reason]) =>
          waitsAfter(waits, { type, data: { participantId, reason } } as never),
        undefined,
      )
      ?.map(({ reason }) => reason);
  const waits: [string, string, string][] = [
    ['seat.waiting', 'a', '1'],
    ['seat.waiting', 'b', '2'],
    ['seat.waiting', 'a', '3'],
  ];
  expect(after(...waits, ['llm.call.completed', 'c'])).toEqual(['2', '3']);
  expect(after(...waits, ['seat.answered', 'b'])).toEqual(['3']);
  expect(after(...waits, ['review.requested'])).toBeUndefined();
});
