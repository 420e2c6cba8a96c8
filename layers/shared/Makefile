# For `sam build`, which runs this from a copy of the folder. MAKEFILE_LIST names the original.
BUILD = python3 "$$(dirname "$(strip $(MAKEFILE_LIST))")/../build.py" shared

build-SharedLayerArm:
	$(BUILD) arm64 "$(ARTIFACTS_DIR)"

build-SharedLayerX86:
	$(BUILD) x86_64 "$(ARTIFACTS_DIR)"
