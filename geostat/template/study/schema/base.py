"""What every section of a study file has in common."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from geostat.core.errors import suggestion

Positive = Annotated[float, Field(gt=0)]
Share = Annotated[float, Field(gt=0, lt=1)]
Count = Annotated[int, Field(ge=1)]
Range = Annotated[float, Field(gt=0, allow_inf_nan=True)]
Bound = Annotated[float, Field(allow_inf_nan=True)]
NumberOrText = Annotated[float | str, Field(union_mode="left_to_right")]
OneOrMore = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
Crs = Annotated[str, BeforeValidator(lambda code: f"EPSG:{code}" if str(code).isdigit() else code), Field(min_length=1)]
EVERY = "all"
ForAllOrEach = BeforeValidator(lambda value: value if isinstance(value, dict) else {EVERY: value})
Names = Annotated[list[str], OneOrMore]
Cells = Annotated[list[Annotated[str, BeforeValidator(lambda cell: "" if cell is None else str(cell))]], OneOrMore]


def refuse_unknown(
    keys: Iterable[str], known: Iterable[str], what: str = "key", error: type[ValueError] = ValueError
) -> None:
    known = list(known)
    for key in keys:
        if key not in known:
            raise error(f"there is no {what} {key!r}. {suggestion(key, known)}")


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        ser_json_inf_nan="strings",
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        given = cls._expanded({} if given is None else given)
        if not isinstance(given, dict):
            return given
        refuse_unknown(given, cls.model_fields)
        return {key: value for key, value in given.items() if value is not None}

    @classmethod
    def _expanded(cls, given: Any) -> Any:
        """A section's short form, written out."""
        return given


class File(Section):
    file: Annotated[str, Field(min_length=1, pattern="^[^\\x00]*$")]
    url: Annotated[str, Field(pattern="^https?://")] | None = None
    sha256: Annotated[str, Field(pattern="^[0-9a-f]{64}$")] | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    columns: dict[str, str] = {}
    units: dict[str, Annotated[str, Field(min_length=1)]] = {}
    crs: Crs | None = None
    layer: str | None = None
    keep: dict[str, Cells] = {}
    skip: dict[str, Cells] = {}
    unused: Names = []
    nested: Literal["cut_out", "filled"] | None = None

    @classmethod
    def _expanded(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _checked_download(self) -> Self:
        from geostat.mining.files.roles import ROLES

        refuse_unknown(self.columns, ROLES, "role of a column")
        if self.url and not self.sha256:
            raise ValueError("a file with a url needs its sha256, so that every run reads the same bytes.")
        return self
