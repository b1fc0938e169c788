"""Small pretrained models that score a panel's outcomes for a text, with no training."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from string import ascii_uppercase
from typing import Any

import torch
from transformers import AutoModel, AutoModelForSeq2SeqLM, AutoTokenizer

MAX_TOKENS = 512


@dataclass(frozen=True)
class Case:
    question: str
    names: tuple[str, ...]
    descriptions: tuple[str, ...]
    text: str


# Returns a score for each outcome, in order. The highest is the model's answer.
Classifier = Callable[[Case], list[float]]


def load_tokenizer(name: str) -> Callable[..., Any]:
    tokenizer = AutoTokenizer.from_pretrained(name)
    return partial(
        tokenizer, padding=True, truncation=True, max_length=MAX_TOKENS, return_tensors="pt"
    )


def load_embedder(name: str, prefix: str = "") -> Classifier:
    """Scores by the cosine similarity of the text and each description."""
    tokenize = load_tokenizer(name)
    model = AutoModel.from_pretrained(name).requires_grad_(False)

    def embed(texts: tuple[str, ...]) -> Any:
        batch = tokenize([prefix + text for text in texts])
        tokens = model(**batch).last_hidden_state * batch["attention_mask"].unsqueeze(-1)
        # After normalising, the sum of the tokens equals their mean.
        return torch.nn.functional.normalize(tokens.sum(dim=1))

    embed_descriptions = lru_cache(maxsize=16)(embed)

    def classify(case: Case) -> list[float]:
        return list((embed_descriptions(case.descriptions) @ embed((case.text,))[0]).tolist())

    return classify


def load_multiple_choice(name: str) -> Classifier:
    """Lists the outcomes under letters, and scores by each letter's probability as the reply."""
    tokenize = load_tokenizer(name)
    model = AutoModelForSeq2SeqLM.from_pretrained(name).requires_grad_(False)
    start = torch.tensor([[model.config.decoder_start_token_id]])

    def classify(case: Case) -> list[float]:
        if len(case.names) > len(ascii_uppercase):
            raise ValueError(f"{name} takes at most 26 outcomes, not {len(case.names)}")
        letters = ascii_uppercase[: len(case.names)]
        # Names, not descriptions: a call's time grows with the prompt's length.
        options = [
            f"{letter}. {outcome.replace('_', ' ')}"
            for letter, outcome in zip(letters, case.names, strict=True)
        ]
        # The text comes last, so that truncating a long one leaves the options whole.
        prompt = "\n".join([case.question, *options, f"Message: {case.text}", "Answer:"])
        logits = model(**tokenize(prompt), decoder_input_ids=start).logits[0, 0]
        letter_ids = tokenize(list(letters))["input_ids"][:, 0]
        return list(logits[letter_ids].softmax(dim=0).tolist())

    return classify


LOADERS: dict[str, Callable[[str], Classifier]] = {
    "google/flan-t5-base": load_multiple_choice,
    # E5 was trained with this prefix on both sides of a similarity task.
    "intfloat/e5-small-v2": partial(load_embedder, prefix="query: "),
    "sentence-transformers/all-MiniLM-L6-v2": load_embedder,
}
