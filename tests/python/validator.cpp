// Runs the test suite of Steinberg's VST3 validator on every class in a bundle. The SDK's own
// program is in no package registry, and its tests are. `test_validator.py` builds this.

#include <cstdio>
#include <string>

#include "pluginterfaces/vst/ivstaudioprocessor.h"
#include "public.sdk/source/vst/hosting/hostclasses.h"
#include "public.sdk/source/vst/hosting/plugprovider.h"
#include "public.sdk/source/vst/testsuite/vsttestsuite.h"
#include "public.sdk/source/vst/utility/stringconvert.h"

using namespace Steinberg;
using namespace Steinberg::Vst;

DEF_CLASS_IID(ITest)
DEF_CLASS_IID(ITestResult)

namespace {

// Runs tests on one class, and prints a line for each.
class Runner : public U::ImplementsNonDestroyable<U::Directly<ITestResult>> {
public:
    explicit Runner(ITestPlugProvider* plugin) : plugin(plugin) {}

    int failures = 0;

    template <typename Test, typename... Arguments>
    void run(Arguments... arguments) {
        auto test = owned(new Test(plugin, arguments...));
        errors.clear();
        const bool ran = test->setup() && test->run(this);
        const bool passed = test->teardown() && ran;
        failures += !passed;
        std::printf("%s: %s\n%s", passed ? "passed" : "FAILED", test->getName(), errors.c_str());
    }

    // For tests that take the same arguments.
    template <typename... Tests, typename... Arguments>
    void runEach(Arguments... arguments) {
        (run<Tests>(arguments...), ...);
    }

    void PLUGIN_API addErrorMessage(const tchar* text) override {
        errors += "    " + StringConvert::convert(text) + "\n";
    }

    void PLUGIN_API addMessage(const tchar*) override {}

private:
    ITestPlugProvider* plugin;
    std::string errors;
};

void runProcessingTests(Runner& runner, ProcessSampleSize size) {
    runner.runEach<ValidStateTransitionTest, SuspendResumeTest, ProcessTest, ProcessThreadTest,
                   SilenceFlagsTest, SilenceProcessingTest, FlushParamTest, VariableBlockSizeTest,
                   ProcessFormatTest, BypassPersistenceTest, ProcessTailTest,
                   ProcessInputOverwritingTest>(size);
    const SpeakerArrangement layouts[] = {SpeakerArr::kMono, SpeakerArr::kStereo, SpeakerArr::k51};
    for (const auto input : layouts) {
        for (const auto output : layouts) {
            runner.run<SpeakerArrangementTest>(size, input, output);
        }
    }
    for (const int32 everyNSamples : {1, 64, 100, 1000}) {
        for (const int32 parameters : {1, 2, -1}) {
            runner.run<AutomationTest>(size, everyNSamples, parameters, false);
            runner.run<AutomationTest>(size, everyNSamples, parameters, true);
        }
    }
}

// As in the SDK's program, two tests are left out. They want a repeated `setActive` or `initialize`
// to be refused, which DAWs do not expect.
int failuresOf(ITestPlugProvider* plugin) {
    Runner runner(plugin);
    runner.runEach<EditorClassesTest, ScanBussesTest, ScanParametersTest, MidiMappingTest,
                   MidiLearnTest, UnitInfoTest, ProgramInfoTest, UnitStructureTest,
                   TerminateInitializeTest, BusConsistencyTest, BusInvalidIndexTest,
                   BusActivationTest, CheckAudioBusArrangementTest, SideChainArrangementTest,
                   NoteExpressionTest, KeyswitchTest, ProcessContextRequirementsTest,
                   ParameterFunctionNameTest>();
    runProcessingTests(runner, kSample32);
    runProcessingTests(runner, kSample64);
    return runner.failures;
}

} // namespace

int main(int count, char** words) {
    std::string error = "usage: validator BUNDLE";
    const auto bundle = count == 2 ? VST3::Hosting::Module::create(words[1], error) : nullptr;
    if (!bundle) {
        std::fprintf(stderr, "%s\n", error.c_str());
        return 2;
    }
    const auto host = owned(new HostApplication);
    PluginContextFactory::instance().setPluginContext(host);
    TestingPluginContext::set(host);
    const auto& factory = bundle->getFactory();
    factory.setHostContext(host);

    int failures = 0;
    for (const auto& info : factory.classInfos()) {
        if (info.category() == kVstAudioEffectClass) {
            std::printf("class: %s\n", info.name().c_str());
            failures += failuresOf(owned(new PlugProvider(factory, info, true)));
        }
    }
    return failures > 0;
}
