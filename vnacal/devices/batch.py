"""De-embeds a file, as the job of a batch."""

from dataclasses import dataclass

from vnacal.devices.deembedding import Deembedding
from vnacal.files.earlier import Tell
from vnacal.files.formats import is_own_csv
from vnacal.files.left_out import arrays_left_alone
from vnacal.files.networks import holds_blocks, read_networks, write_networks
from vnacal.files.workers import Job
from vnacal.findings import Finding, warn


@dataclass(frozen=True)
class Removal(Job):
    deembedding: Deembedding
    array: str | None = None

    def __call__(self, path: str, result_path: str, tell: Tell) -> None:
        content = read_networks(path)
        array = content.array_name(self.array)
        result = self.deembedding.apply_to_blocks(content, array)
        write_networks(
            result, result_path, array=array, durable=False, overwrite=self.overwrite, tell=tell
        )
        if is_own_csv(path):
            words = (
                "vnacal's CSV does not record whether it is raw, or was de-embedded already. If it "
                "is either, this result is wrong"
            )
            warn(Finding("record-missing", words))
        if (others := content.others(array)) and holds_blocks(result_path):
            warn(arrays_left_alone(array, others, "de-embedded"))
