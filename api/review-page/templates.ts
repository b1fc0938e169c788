// The pages of a link to a review or a ballot, as Mustache templates. Every tag is of the kind that escapes.

export const STYLE = `
:root { color-scheme: light dark; --muted: #55595f; --line: #c9ccd1; --accent: #1c4fd6; --bad: #b3261e; }
@media (prefers-color-scheme: dark) {
  :root { --muted: #b0b4ba; --line: #53575d; --accent: #9db8ff; --bad: #ffb4ab; }
}
* { box-sizing: border-box; }
body { margin: 0; background: Canvas; color: CanvasText; font: 1rem/1.5 system-ui, sans-serif; }
main { max-width: 42rem; margin: auto; padding: 1rem 1rem 3rem; overflow-wrap: anywhere; }
h1 { margin: 0.5rem 0; font-size: 1.5rem; line-height: 1.25; }
h2 { margin: 1.5rem 0 0.5rem; padding-top: 1rem; border-top: 1px solid var(--line); font-size: 1.125rem; }
p, dl { margin: 0.5rem 0; }
dt, legend, label { font-weight: 600; }
dd { margin: 0 0 0.75rem; }
a { color: var(--accent); }
img { display: block; max-width: 100%; max-height: 24rem; margin-top: 0.25rem; }
small, .muted { color: var(--muted); font-weight: 400; }
small { display: block; font-size: 0.875rem; }
.text { white-space: pre-wrap; unicode-bidi: isolate; }
.problem { padding: 0.75rem; border: 2px solid var(--bad); border-radius: 0.5rem; }
fieldset { min-width: 0; margin: 0; padding: 0; border: 0; }
.outcome { margin: 0.5rem 0; border: 1px solid var(--line); border-radius: 0.5rem; }
.outcome > label { display: flex; gap: 0.75rem; padding: 0.75rem; cursor: pointer; }
.outcome:has([type='radio']:checked) { border-color: var(--accent); }
.outcome:not(:has([type='radio']:checked)) .field { display: none; }
.field { padding: 0 0.75rem 0.75rem; }
[type='radio'] { flex: none; width: 1.25rem; height: 1.25rem; margin: 0.125rem 0 0; }
[type='text'], select, textarea { display: block; width: 100%; padding: 0.5rem; font: inherit; }
button { padding: 0.75rem 1.5rem; border: 0; border-radius: 0.5rem; background: #1c4fd6; color: #fff; font: inherit; font-weight: 600; cursor: pointer; }
`;

/** The title says nothing of the case, because browsers keep it after the link has ended. */
const page = (main: string, title = 'Review'): string => `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · Convene</title>
<link rel="icon" href="data:,">
<style>${STYLE}</style>
</head>
<body><main>${main}</main></body>
</html>
`;

export const NOTICE_PAGE = page('<h1>{{heading}}</h1><p>{{message}}</p>', '{{heading}}');

// The HTML parser drops a textarea's first line break, so each has one before its text.
const FIELD = `
<div class="field">
  <label for="{{control}}">{{name}} <small>{{hint}}</small></label>
  {{#isSelect}}
  <select id="{{control}}" name="{{control}}">
    {{#options}}
    <option value="{{value}}"{{#isSelected}} selected{{/isSelected}}>{{label}}</option>
    {{/options}}
  </select>
  {{/isSelect}}
  {{#isNumber}}
  <input type="text" id="{{control}}" name="{{control}}" value="{{text}}">
  {{/isNumber}}
  {{#isText}}
  <textarea id="{{control}}" name="{{control}}" rows="2">\n{{text}}</textarea>
  {{/isText}}
</div>`;

// Without an action, the form posts to the page's own URL, whatever proxy is in front.
const FORM = `
<form method="post" autocomplete="off">
  <fieldset>
    <legend>Outcome</legend>
    {{#outcomes}}
    <div class="outcome">
      <label>
        <input type="radio" name="outcome" value="{{name}}" required{{#isChosen}} checked{{/isChosen}}>
        <span>{{name}} <small>{{hint}}</small></span>
      </label>
      {{#fields}}${FIELD}{{/fields}}
    </div>
    {{/outcomes}}
  </fieldset>
  <p>
    <label for="reason">Reason <small>Recorded with the decision.</small></label>
    <textarea id="reason" name="reason" rows="3" maxlength="2000">\n{{reason}}</textarea>
  </p>
  <p class="muted">You answer as {{reviewer}}. The first answer is final.</p>
  <button>Send the decision</button>
</form>`;

const PROBLEM = `
{{#problem}}
<p class="problem" role="alert">
  Your answer was not taken: {{problem}} <a href="#decision">Go to the form</a>
</p>
{{/problem}}`;

const CASE = `
<h2>The case</h2>
{{^inputs}}<p class="muted">It has no inputs.</p>{{/inputs}}
{{#inputs.length}}
<dl>
  {{#inputs}}
  <dt>{{name}}</dt>
  {{^href}}<dd class="text">{{text}}</dd>{{/href}}
  {{#href}}
  <dd>
    <a href="{{href}}">{{text}}</a>
    {{#isImage}}<img src="{{href}}" alt="The input {{name}}">{{/isImage}}
  </dd>
  {{/href}}
  {{/inputs}}
</dl>
{{/inputs.length}}`;

const READ_ONLY = `
{{^form}}<p>This link was sent to {{reviewer}}, and cannot answer. Only {{reviewers}} may.</p>{{/form}}`;

export const REVIEW_PAGE = page(`
${PROBLEM}
<h1>{{title}}</h1>
<p class="text">{{question}}</p>
<p class="muted">{{deadline}}</p>

${CASE}

<h2>The panel: {{panel.result}}</h2>
{{#panel.fields}}<p class="text">{{panel.fields}}</p>{{/panel.fields}}
<p class="text muted">{{panel.reason}}</p>
<dl>
  {{#seats}}
  <dt>{{seat}}: {{choice}} <small>{{fields}}</small></dt>
  <dd class="text">{{reason}}</dd>
  {{/seats}}
</dl>

<h2 id="decision">Your decision</h2>
{{#form}}${FORM}{{/form}}
${READ_ONLY}
`);

const choices = (name: string, list: string): string => `
{{#${list}}}
<div class="outcome">
  <label>
    <input type="radio" name="${name}" value="{{value}}" required{{#isChosen}} checked{{/isChosen}}>
    <span class="text">{{label}}</span>
  </label>
</div>
{{/${list}}}`;

// A single proposal is named too, because another may arrive while the page is open.
const BALLOT_FORM = `
<form method="post" autocomplete="off">
  {{#hasSeveral}}
  <fieldset><legend>Proposal</legend>${choices('proposal', 'options')}</fieldset>
  {{/hasSeveral}}
  {{^hasSeveral}}<input type="hidden" name="proposal" value="0">{{/hasSeveral}}
  <fieldset><legend>Vote</legend>${choices('vote', 'votes')}</fieldset>
  <p>
    <label for="reason">Reason <small>Recorded with the ballot.</small></label>
    <textarea id="reason" name="reason" rows="3" maxlength="4000">\n{{reason}}</textarea>
  </p>
  <p class="muted">You vote as {{reviewer}}. The seat's first ballot is final.</p>
  <button>Cast the ballot</button>
</form>`;

const statements = (list: string): string => `
{{#${list}.length}}
<dl>
  {{#${list}}}
  <dt class="text">{{heading}}</dt>
  <dd class="text">{{reasons}}</dd>
  {{/${list}}}
</dl>
{{/${list}.length}}`;

export const BALLOT_PAGE = page(
  `
${PROBLEM}
<h1>{{title}}</h1>
<p class="text">Your seat: {{seat}}</p>
<p class="muted">{{deadline}}</p>

${CASE}

<h2>The proposal{{#hasSeveral}}s{{/hasSeveral}}</h2>
${statements('proposals')}

<h2>What was said</h2>
{{^statements}}<p class="muted">Nothing yet.</p>{{/statements}}
${statements('statements')}

<h2 id="decision">Your ballot</h2>
{{#form}}${BALLOT_FORM}{{/form}}
${READ_ONLY}
`,
  'Ballot',
);
