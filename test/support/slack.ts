import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { z } from 'zod';

const plainText = (max: number) =>
  z.strictObject({
    type: z.literal('plain_text'),
    text: z.string().min(1).max(max),
    emoji: z.boolean().optional(),
  });
const anyText = plainText(3000).or(
  z.strictObject({
    type: z.literal('mrkdwn'),
    text: z.string().min(1).max(3000),
    verbatim: z.boolean().optional(),
  }),
);
const blockSchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('header'), text: plainText(150) }),
  z.strictObject({ type: z.literal('section'), text: anyText }),
  z.strictObject({ type: z.literal('context'), elements: z.array(anyText).min(1).max(10) }),
]);
const messageSchema = z.looseObject({
  text: z.string().min(1).max(4000),
  blocks: z.array(blockSchema).max(50),
});

/** What a reader gets. `active` has each link and mention that Slack would make. */
function render(message: z.infer<typeof messageSchema>) {
  const texts = [
    { type: 'mrkdwn', text: message.text, verbatim: false },
    ...message.blocks.flatMap((block) => ('elements' in block ? block.elements : block.text)),
  ];
  const active = texts.flatMap((each) => {
    const isAutomatic = each.type === 'mrkdwn' && !each.verbatim;
    const pattern = isAutomatic ? /<[^>]*>|[@#]\w+|\w+:\/\/\S+|\w+\.[a-z]{2,}/g : /<[^>]*>/g;
    return each.text.match(pattern) ?? [];
  });
  const shown = texts
    .map((each) => each.text)
    .join('\n')
    .replaceAll('&lt;', '<')
    .replaceAll('&gt;', '>')
    .replaceAll('&amp;', '&');
  return {
    shown,
    active,
    unfurls: message.unfurl_links !== false || message.unfurl_media !== false,
  };
}

/** A stand-in for an incoming webhook, which refuses a message beyond Slack's documented limits. */
export async function startSlack() {
  const messages: ReturnType<typeof render>[] = [];
  const server = createServer(async (req, res) => {
    const { data } = messageSchema.safeParse(JSON.parse(await text(req)));
    if (!data) return void res.writeHead(400).end('invalid_blocks');
    messages.push(render(data));
    res.end('ok');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/services/T1/B1/hook-secret`,
    messages,
    close: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
  };
}
