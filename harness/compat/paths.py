"""Where the names that release 125e413 showed to users are now.

It covers what that release's campaigns, manual and model drivers import, and the types in its Protocols.
"""

# A module that is gone, and the module that has its names.
MOVED = {
    "harness.analogue.current_trace": "harness.measure.current_trace",
    "harness.analogue.draw": "harness.measure.power_draw",
    "harness.analogue.latency": "harness.measure.latency",
    "harness.analogue.resolution": "harness.measure.meter_resolution",
    "harness.bench.dut_plan": "harness.config.dut_plan",
    "harness.bench.dut_spec": "harness.config.dut_spec",
    "harness.bench.link": "harness.measure.link",
    "harness.bench.link_model": "harness.measure.link_model",
    "harness.bench.references": "harness.config.references",
    "harness.calibration.blame": "harness.compat.recording_steps",
    "harness.calibration.checks": "harness.measure.rack_checks",
    "harness.calibration.steps": "harness.measure.attenuator_steps",
    "harness.dataflow.comparison": "harness.kits.dataflow.comparison",
    "harness.dataflow.design": "harness.kits.dataflow.model.design",
    "harness.dataflow.printout": "harness.kits.dataflow.formats.printout",
    "harness.formats.sparsdr.codec": "harness.kits.sparsdr.formats.codec",
    "harness.fpga.figures": "harness.kits.fpga.resources",
    "harness.fpga.platform": "harness.kits.fpga.platform",
    "harness.fpga.reading": "harness.kits.fpga.reading",
    "harness.iq.drive": "harness.measure.iq.drive",
    "harness.iq.link": "harness.compat.host_link",
    "harness.iq.rate": "harness.measure.iq.rate",
    "harness.iq.settings": "harness.measure.iq.settings",
    "harness.per.acquisition": "harness.measure.acquisition",
    "harness.per.curve": "harness.measure.per_curve",
    "harness.per.placing": "harness.measure.scenario_model",
    "harness.plugin.recorder": "harness.runs.recorder",
    "harness.receiver.analysis": "harness.kits.am_receiver.analysis",
    "harness.receiver.exhibits": "harness.kits.am_receiver.plots",
    "harness.receiver.spec": "harness.kits.am_receiver.spec",
    "harness.receiver.station": "harness.kits.am_receiver.station",
    "harness.reference.am_receiver.theory": "harness.kits.am_receiver.model.theory",
    "harness.reference.am_receiver.tuning": "harness.kits.am_receiver.model.tuning",
    "harness.reference.lola.waveform": "harness.kits.lola.model.waveform",
    "harness.reference.sparsdr.settings": "harness.kits.sparsdr.model.settings",
    "harness.reference.sparsdr.stream": "harness.kits.sparsdr.model.stream",
    "harness.spectrum.load": "harness.kits.sparsdr.steps.load",
    "harness.spectrum.monitor": "harness.kits.sparsdr.steps.sensor",
    "harness.spectrum.packets": "harness.kits.sparsdr.steps.packets",
    "harness.spectrum.source": "harness.kits.sparsdr.steps.source",
    "harness.spectrum.tones": "harness.kits.sparsdr.steps.tones",
}

# By released module: each name that is now spelt differently, lives apart, or has a wrapper.
RENAMED = {
    "harness.analogue.resolution": {"unresolved": "harness.measure.meter_resolution:too_coarse_for_limits"},
    "harness.analogue.current_trace": {"curve": "harness.measure.current_trace:thinned_curve"},
    "harness.per.curve": {
        "measure_curve": "harness.compat.recording_steps:measure_curve",
        "usual_burst": "harness.compat.recording_steps:usual_burst",
    },
    "harness.per.placing": {"model_for_scenario": "harness.compat.recording_steps:model_for_scenario"},
    "harness.receiver.station": {"dbm_to_peak_v": "harness.capabilities.waveforms:dbm_to_peak_v"},
    "harness.spectrum.tones": {"measure_band": "harness.kits.sparsdr.steps.tones:record_band"},
    "harness.capabilities.device": {"Site": "harness.capabilities.device:DriverContext"},
    "harness.spectrum.monitor": {"Monitor": "harness.kits.sparsdr.steps.sensor:SpectrumSensor"},
    "harness.spectrum.source": {"Source": "harness.kits.sparsdr.steps.source:SourceRadio"},
}
