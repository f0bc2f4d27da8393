from collections.abc import Mapping, Sequence

__version__: str

class Source:
    @staticmethod
    def matrix(rows: int, columns: int, entries: bytes) -> Source: ...
    @staticmethod
    def terms(
        qubits: int, offset: float, terms: Sequence[tuple[Sequence[int], float]]
    ) -> Source: ...

def call(
    arguments: Sequence[str], sources: Mapping[str, Source], program: Sequence[str]
) -> tuple[str, str, list[str]]: ...
def main(arguments: Sequence[str], program: Sequence[str]) -> int: ...
