"""The reading options: what a user can tell us about a file."""

from typing import Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, field_validator

from hedgescore.schemas.errors import suggest

Role = Literal["fund", "index", "benchmark", "riskfree", "factor", "master"]
Units = Literal["decimal", "percent", "level", "yield"]
DateOrder = Literal["dmy", "mdy"]

ROLES: tuple[Role, ...] = get_args(Role)
SCORED_ROLES = ("fund", "index")
COLUMN_KINDS = ("date", "ret", "level", "id", "name", "manager", "strategy", "aum", "_")


class ReadOptions(BaseModel):
    """None leaves a matter to the file's own evidence.

    Each field is a key of `[[inputs]]`. One with a description is a flag of the commands too.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    role: Role | None = Field(
        default=None, description="What the file holds. Else its inbox folder says."
    )
    units: Units | None = Field(default=None, description="What the numbers are.")
    date_order: DateOrder | None = Field(default=None, description="Day first or month first.")
    sheet: str | None = Field(default=None, description="The workbook sheet to read.")
    name: str | None = Field(default=None, description="The name of a file's only series.")
    source: str | None = Field(default=None, description="A prefix for ids: SOURCE:id.")
    columns: str | None = Field(
        default=None, description=f"The columns by position, from {', '.join(COLUMN_KINDS)}."
    )
    encoding: str | None = Field(
        default=None, description="A text file's encoding, such as cp1251."
    )
    rename: dict[str, str] | None = None
    """A header as the file writes it, to the name that hedgescore knows."""

    @field_validator("columns")
    @classmethod
    def _known_kinds(cls, columns: str | None) -> str | None:
        if columns is None:
            return None
        kinds = [kind.strip().lower() for kind in columns.split(",")]
        for kind in kinds:
            if kind not in COLUMN_KINDS:
                raise ValueError(f"{kind!r} is not a kind of column. {suggest(kind, COLUMN_KINDS)}")
        return ",".join(kinds)

    def given(self) -> dict[str, object]:
        return self.model_dump(exclude_none=True, include=set(ReadOptions.model_fields))

    def overridden_by(self, other: "ReadOptions") -> "ReadOptions":
        return ReadOptions.model_validate(self.given() | other.given())
