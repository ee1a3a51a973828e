PREFIX ?= /usr/local

.PHONY: libraries install package test-clone

libraries: build
	cmake --build $(BUILD) -j $(JOBS) --target rmesim_libraries

install: libraries ## Install the program, RTL and libraries under PREFIX
	cmake --install $(BUILD) --prefix $(PREFIX)

package: libraries ## Make a .tar.gz and a .deb in build/packages
	@scripts/need-packages dpkg-dev file
	cpack --config $(BUILD)/CPackConfig.cmake -B $(BUILD)/packages

test-clone: ## Clone the last commit by its git URL, and do `make run` there
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && \
	  git clone -q "file://$$PWD" "$$scratch/rmesim" && $(MAKE) -C "$$scratch/rmesim" run BUILD=build
